"""The synthesis `gates`: one gate after the other, as the paper does."""
