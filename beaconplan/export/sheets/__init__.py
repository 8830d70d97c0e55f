"""The installer's sheets: a cover, and for each level a key plan, tiles and the walk test."""
