"""Orders spots by the dose that transit puts in the wrong place. docs/dose-objective.md has the method."""
