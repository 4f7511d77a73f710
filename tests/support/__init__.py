"""What several test modules share: builders of small inputs, oracles, and real peers."""
