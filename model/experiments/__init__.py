"""The paper's experiments, and the page that reports them."""
