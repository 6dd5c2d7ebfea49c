# It makes a build of its own, which is the same whichever build asks.
syncpt_tests(PLAIN_ONLY planted_test)
