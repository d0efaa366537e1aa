"""Opening, limiting and safely writing files of any format."""
