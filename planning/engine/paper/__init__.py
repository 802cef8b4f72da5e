"""The methods of Ghosh, Varakantham, Adulyasak and Jaillet. docs/paper.md maps them to the code."""
