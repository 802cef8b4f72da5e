"""Works out what happened on past days: what the real crews did, and whom stations turned away."""
