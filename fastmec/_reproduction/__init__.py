"""The paper's figures and claims, from sweeps that ship in the package."""
