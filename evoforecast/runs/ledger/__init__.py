"""One SQLite file with the rows received and the forecasts issued, and how those have done."""
