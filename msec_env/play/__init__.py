"""Playing a policy: the one rollout, from which every played result comes, and live play."""
