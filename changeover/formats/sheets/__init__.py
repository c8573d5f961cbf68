"""Problems and plans as tables: workbooks, CSV files and frames."""
