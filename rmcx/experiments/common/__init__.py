"""What the experiments of several sources share."""
