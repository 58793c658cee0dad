"""The last stages, which decide what is reported: three filters, and the gates behind them."""
