syncpt_constants(scheduling)
syncpt_sources(syncpt_objects .)
syncpt_sources(syncpt_internals node)
syncpt_sources(syncpt_internals asch)

# One builds programs without a sanitizer's run-time, and the other starts too many to pay for it.
syncpt_tests(PLAIN_ONLY ported_test burst_test)
