syncpt_sources(syncpt_objects .)
syncpt_sources(syncpt_internals node)
syncpt_sources(syncpt_internals asch)
syncpt_tests()
