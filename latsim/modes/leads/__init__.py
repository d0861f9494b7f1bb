"""The waves of the ducts that lie side by side between walls or semi-infinite lines."""
