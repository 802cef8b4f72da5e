"""The methods of Ghosh, Varakantham, Adulyasak and Jaillet. See docs/how-it-plans/paper.md."""
