"""Sensors as their drivers see them: registers and bytes. They follow data sheets, not measurements."""
