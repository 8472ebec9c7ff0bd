"""What every way to cut shares: simplices, Gauss rules, surfaces and `Rule`."""
