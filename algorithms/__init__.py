"""The Processing provider, with one algorithm a file in a folder for each toolbox group."""
