syncpt_tests()
