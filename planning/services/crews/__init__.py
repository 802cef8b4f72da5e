"""Messages and findings pass between crews and the office, and a phone shows the route."""
