# %% [markdown]
# # About the paper

# %% tags=["parameters", "remove-cell"]
profile = "standard"
seed = 0
