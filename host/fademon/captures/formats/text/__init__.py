"""One reader for the text that oscilloscopes, power meters and spreadsheets export."""
