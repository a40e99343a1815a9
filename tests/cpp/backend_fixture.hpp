#pragma once

#include <gtest/gtest.h>

#include "oracle.hpp"

/// Skips the test where there is no card, unless ENTROSPEC_EXPECT_CUDA says that there must be one.
#define ENTROSPEC_NEEDS_CARD()                                                    \
  do {                                                                            \
    const entrospec::Device card = entrospec::devices().at(1);                    \
    if (card.usable) break;                                                       \
    ASSERT_EQ(std::getenv("ENTROSPEC_EXPECT_CUDA"), nullptr) << card.description; \
    GTEST_SKIP() << card.description;                                             \
  } while (false)
