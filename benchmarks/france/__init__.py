"""The product against France's epidemic and campaign. docs/backtest.md gives the method."""
