"""Records in; tables, datasets and SWD files out."""
