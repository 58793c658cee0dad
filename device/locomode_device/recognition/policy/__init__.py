"""The last stages, which decide what is reported: three filters, and two gates behind them."""
