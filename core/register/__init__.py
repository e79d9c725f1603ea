"""Networks from asset registers, and the checks that show what is wrong with a network's drawing."""
