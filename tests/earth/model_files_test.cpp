#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/earth/models.hpp"

namespace relocd::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::string refusal_of(const EarthOptions& options) {
  try {
    const EarthModel earth(options);
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "accepted";
}

TEST(VelocityFiles, ThreeFormatsOfOneModelAgree) {
  const EarthModel layers(
      {.velocity = {"crust", "depth,vp,vs\r\n0,5.5,3.2\r\n12,6.6,3.8\r\n28,8.0,4.5\r\n"}});
  const std::string crust = "0 5.5 3.2 2.7\n12 5.5 3.2 2.7\n12 6.6 3.8 2.9\n28 6.6 3.8 2.9\n";
  const std::string mantle = "28 8 4.5 3.3\n78 8 4.5 3.3\n";
  const EarthModel tvel({.velocity = {"crust.tvel", "crust - P\n1 more title\n" + crust + mantle}});
  const EarthModel nd({.velocity = {"crust.nd", crust + "mantle // the Moho\n" + mantle}});
  for (const EarthModel* earth : {&tvel, &nd}) {
    EXPECT_EQ(earth->moho_km(), 28);
    for (const char* phase : {"Pg", "Pb", "Sn", "PcP"}) {
      ASSERT_EQ(arrival_of(*earth, phase, 2, 5).missing, NoPrediction::none) << phase;
      EXPECT_NEAR(arrival_of(*earth, phase, 2, 5).time_s, arrival_of(layers, phase, 2, 5).time_s, 1e-9)
          << phase;
    }
  }
}

TEST(VelocityFiles, LayersLieOverTheGlobalMantle) {
  const EarthModel earth({.velocity = {"crust.txt", "0 5.8 3.46\n20 6.5 3.85\n"}});
  EXPECT_THAT(earth.discontinuities_km(), ElementsAre(20, 35, 210, 410, 660));
  for (const char* phase : {"P", "PKPdf", "SKSac"}) {
    EXPECT_NEAR(arrival_of(earth, phase, 130, 10).time_s, arrival_of(ak135(), phase, 130, 10).time_s, 1e-6);
  }
}

TEST(VelocityFiles, DepthZeroIsSeaLevelUnderAnOceanOrAMountain) {
  const EarthModel ocean({.velocity = {"ocean.nd", "0 1.5 0 1\n3 1.5 0 1\n3 6 3.5 2.7\n20 6 3.5 2.7\n"}});
  const EarthModel mountain({.velocity = {"mountain.txt", "-3 4 2.3\n-1 6 3.5\n20 6.6 3.8\n"}});
  EXPECT_NEAR(arrival_of(ocean, "S", 0, 7).time_s, 2, 1e-6);
  EXPECT_NEAR(arrival_of(mountain, "S", 0, 7).time_s, 2, 1e-6);
}

TEST(VelocityFiles, FaultsAreNamedWithTheirLine) {
  const auto refusal = [](const char* name, const char* text) {
    return refusal_of({.velocity = {name, text}});
  };
  EXPECT_THAT(refusal("m.txt", "0 5 3\n\n4 six 3\n"), HasSubstr("m.txt:3: \"six\" is not a number"));
  EXPECT_THAT(refusal("m.txt", "0 5 3\n4 nan 3\n"), HasSubstr("m.txt:2: \"nan\" is not"));
  EXPECT_THAT(refusal("m.txt", "0 5 3\n4 6\n"), HasSubstr("m.txt:2: a row needs"));
  EXPECT_THAT(refusal("m.txt", "0 5 3\n9 6 3\n4 7 4\n"), HasSubstr("m.txt:3: depths must not decrease"));
  EXPECT_THAT(refusal("m.txt", "0 5 3\n9 6 3\n9 7 4\n"), HasSubstr("m.txt:3: two layers have the same top"));
  EXPECT_THAT(refusal("m.txt", "0 5800 3400\n"), HasSubstr("m.txt:1: vp must be"));
  EXPECT_THAT(refusal("m.txt", "0 3 5\n"), HasSubstr("m.txt:1: vs must be less than vp"));
  EXPECT_THAT(refusal("m.txt", "2 5 3\n"), HasSubstr("m.txt:1: the first row"));
  EXPECT_THAT(refusal("m.txt", "0 5 3\n5 5 0\n"), HasSubstr("m.txt:2: vs is 0"));
  EXPECT_THAT(refusal("m.txt", "# nothing\n"), HasSubstr("m.txt:1: the model has no solid layer"));
  EXPECT_THAT(refusal("m.nd", "0 5 3 3\n2900 13 7 5\n2900 8 0 10\n4000 9 0 11\n"),
              HasSubstr("m.nd:4: a model with a core must reach"));
  EXPECT_THAT(refusal("m.nd", "0 5 3 3\n7000 13 7 5\n"), HasSubstr("m.nd:2: the centre is at"));
  EXPECT_THAT(refusal("prem", ""), HasSubstr("built-in models are"));
}

TEST(VelocityFiles, WhatCouldBeMisreadIsRefused) {
  const auto refusal = [](const char* name, const char* text) {
    return refusal_of({.velocity = {name, text}});
  };
  const char* with_densities = "# crust\n0 5 2.9 2.5\n10 6 3.5 2.7\n30 8 4.6 3.3\n";
  EXPECT_THAT(refusal("m.txt", with_densities), HasSubstr("m.txt:2: for layers, give only"));
  EXPECT_EQ(refusal("m.nd", with_densities), "accepted");
  EXPECT_EQ(refusal("m.txt", "0 5 2.9 2.5\n30 6 3.5 2.7\n30 8 4.6 3.3\n"), "accepted");
  EXPECT_THAT(refusal("m.txt", "0 5 1.73\n10 6 1.73\n"), HasSubstr("m.txt:2: the third number looks like"));
  EXPECT_EQ(refusal("m.txt", "0 3 1.73\n1 6 3.5\n"), "accepted");
  EXPECT_THAT(refusal("m.txt", "0 6 3.5\r10 6.5 3.7\r30 8 4.6\r"), HasSubstr("m.txt:1: a row has too many"));
  EXPECT_THAT(refusal("m.txt", "-1km 4 2.3\n0 6 3.5\n"), HasSubstr("m.txt:1: \"-1km\" is not a number"));
}

// Times in a half-space of 5 km/s, with none beyond 3° and a hole from 1.4° to 1.6°.
double half_space_s(double distance_deg, double depth_km) {
  return std::hypot(distance_deg * kKmPerDeg, depth_km) / 5;
}

std::string locsat_table() {
  std::string text = "n # Pg travel-time tables\n4 # depths\n0 5\n15 30\n41 # distances\n";
  for (int i = 0; i <= 40; ++i) text += fmt::format("{:7.2f}{}", 0.1 * i, i % 10 == 9 || i == 40 ? "\n" : "");
  for (const double depth_km : {0, 5, 15, 30}) {
    text += fmt::format("# Travel-time/amplitude for z = {}\n", depth_km);
    for (int i = 0; i <= 40; ++i)
      text += fmt::format("{:12.4f}\n", i == 15 || i > 30 ? -1 : half_space_s(0.1 * i, depth_km));
  }
  return text;
}

TEST(LocsatTables, ReplaceTheirPhasesAndAreNeverExtrapolated) {
  const EarthModel earth(
      {.tables = {"tables", "==> net.Pg <==\n" + locsat_table() + "==> net.notes <==\nnothing\n"}});
  for (const double depth_km : {0.0, 2.2, 15.0, 27.0, 30.0}) {
    for (const double distance_deg : {0.02, 0.33, 1.39, 1.61, 2.99}) {
      EXPECT_NEAR(arrival_of(earth, "Pg", distance_deg, depth_km).time_s,
                  half_space_s(distance_deg, depth_km), 0.001)
          << distance_deg << "° " << depth_km;
    }
  }
  EXPECT_EQ(arrival_of(earth, "Pg", 1.45, 10).missing, NoPrediction::shadow_zone);
  EXPECT_EQ(arrival_of(earth, "Pg", 3.01, 10).missing, NoPrediction::past_branch);
  EXPECT_EQ(arrival_of(earth, "Pg", 1, 31).missing, NoPrediction::source_depth);
  EXPECT_EQ(arrival_of(earth, "Pg", 1, -1).missing, NoPrediction::none);
  EXPECT_EQ(arrival_of(earth, "Sg", 1, 10).time_s, arrival_of(ak135(), "Sg", 1, 10).time_s);
  const PhaseId phase = *earth.find_phase("Pg");
  EXPECT_NEAR(earth.ellipticity_s(phase, 2.5, 10, 80, 0),
              ak135().ellipticity_s(phase, 2.5, 10, 80, 0) * 5.8 / 5, 0.002);
}

TEST(LocsatTables, APrefixChoosesAmongSets) {
  const ModelSource folder{"tables", "==> a.pP_ <==\n" + locsat_table() + "==> b.P <==\nbroken\n"};
  EXPECT_THAT(refusal_of({.tables = folder}), HasSubstr("choose with tables_prefix"));
  EXPECT_THAT(refusal_of({.tables = folder, .tables_prefix = "c"}),
              HasSubstr("no file is named for a phase"));
  EXPECT_NEAR(arrival_of(EarthModel({.tables = folder, .tables_prefix = "a"}), "pP", 1, 5).time_s,
              half_space_s(1, 5), 0.001);
}

TEST(LocsatTables, FaultsAreNamedWithTheirLine) {
  const auto refusal = [](const std::string& text) {
    return refusal_of({.tables = {"tables", "==> x.corr <==\n\n==> x.P <==\n" + text}});
  };
  EXPECT_THAT(refusal("n\n2\n10 5\n"), HasSubstr("x.P:3: depths must rise"));
  EXPECT_THAT(refusal("n\n1\n0\n2\n0 1\n# z = 0\n0.0\n"),
              HasSubstr("x.P:7: the file ends where a travel time"));
  EXPECT_THAT(refusal("n\n1\n0\n2\n0 1\n0.0\n*****\n"), HasSubstr("x.P:7: \"*****\" stands where"));
  EXPECT_THAT(refusal("n\n1\n0\n2\n0 1\n0\n1\n2\n"), HasSubstr("x.P:8: there are more times"));
}

}  // namespace
}  // namespace relocd::test
