syncpt_sources(syncpt_objects .)
syncpt_sources(syncpt_internals node)
syncpt_sources(syncpt_internals asch)

# It builds programs against the library, without a sanitizer's run-time.
syncpt_tests(PLAIN_ONLY ported_test)
