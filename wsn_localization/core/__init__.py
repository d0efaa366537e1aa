"""Value types, parameters and the contract that every stage keeps."""
