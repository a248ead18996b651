#include "daemon/css/time.hpp"

#include <gtest/gtest.h>

namespace relocd::css {
namespace {

// The epoch values are from GNU date.
TEST(IsoTimeTest, ReadsTheUsualForms) {
  EXPECT_EQ(parse_iso_time("2020-09-13T12:26:40Z"), 1600000000);
  EXPECT_EQ(parse_iso_time("2020/09/13 12:26:40.25"), 1600000000.25);
  EXPECT_EQ(parse_iso_time("2020-09-13T14:56:40+02:30"), 1600000000);
  EXPECT_EQ(parse_iso_time("2020-09-13 07:26:40-05"), 1600000000);
  EXPECT_EQ(parse_iso_time("1969-12-31"), -86400);
  EXPECT_EQ(parse_iso_time("2016-12-31T23:59:60"), parse_iso_time("2017-01-01"));
  EXPECT_EQ(parse_iso_time("2016-12-31T24:00"), parse_iso_time("2017-01-01"));
}

TEST(IsoTimeTest, RefusesWhatIsNoTime) {
  for (const char* text : {"", "2021-02-29", "13/09/2020", "2020-09-13T25:00", "2020-09-13T12:60",
                           "2020-09-13T", "2020-09-13T12:26:40 PM", "2020-09-133", "1600000000"}) {
    EXPECT_EQ(parse_iso_time(text), std::nullopt) << text;
  }
}

TEST(IsoTimeTest, RoundingCarriesThroughToTheDate) {
  EXPECT_EQ(format_iso_time(-0.0004), "1970-01-01T00:00:00.000Z");
  EXPECT_EQ(format_iso_time(-0.25, 2), "1969-12-31T23:59:59.75Z");
  EXPECT_EQ(format_iso_time(1600000019.6, 0), "2020-09-13T12:27:00Z");
}

TEST(JdateTest, CountsDaysFromOne) {
  EXPECT_EQ(jdate_of(0), 1970001);
  EXPECT_EQ(jdate_of(-0.5), 1969365);
  EXPECT_EQ(jdate_of(*parse_iso_time("2020-12-31T23:00")), 2020366);
  EXPECT_EQ(jdate_of(1e300), std::nullopt);
}

}  // namespace
}  // namespace relocd::css
