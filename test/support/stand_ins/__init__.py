"""What takes the place of other packages and programs in the tests."""
