"""Reading records and tables of cases."""
