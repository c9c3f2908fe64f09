"""From anything that a user calls a policy to one `AdaptedPolicy`, whose traits are found once."""
