"""Networks and routes: their data, readers, checks, generators and examples."""
