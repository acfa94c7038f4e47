"""From a study to posteriors, a comparison and predictions; and the stored run."""
