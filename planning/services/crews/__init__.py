"""What passes between crews and the office: messages, findings and what a phone shows."""
