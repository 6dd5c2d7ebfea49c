syncpt_tests(HELPERS_FROM server rrs)
