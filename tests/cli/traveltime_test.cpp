#include <gmock/gmock.h>

#include "core/earth/earth_model.hpp"
#include "daemon/formats/model/model_file.hpp"
#include "tests/support/files.hpp"
#include "tests/support/process.hpp"

namespace relocd::test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

Finished run_traveltime(std::vector<std::string> arguments, std::string_view input = {}) {
  arguments.insert(arguments.begin(), {(binary_dir() / "relocd").string(), "traveltime"});
  return Process(arguments, {}, input).wait();
}

// Straight up through ak135's crust: 20 km at 5.8 km/s and 13 km at 6.5 km/s take 5.448 s.
TEST(Traveltime, AnswersOneQueryAndSaysWhyItCannot) {
  const Finished run = run_traveltime({"--phase", "P1,PKIKP,IAmb", "--distance", "0", "--depth", "33"});
  EXPECT_EQ(run.status, 0) << run.err;
  EXPECT_THAT(run.out, ContainsRegex("P +5.448 +0.0000 +0.1538\n"));
  EXPECT_THAT(run.out, ContainsRegex("PKPdf +no prediction: nearer than"));
  EXPECT_THAT(run.out, ContainsRegex("IAmb +no prediction: not a phase"));
}

TEST(Traveltime, ListsWhatArrivesInOrderOfTime) {
  const Finished run = run_traveltime({"--distance", "60", "--depth", "15"});
  EXPECT_THAT(run.out, ContainsRegex("dtdz_s_km\nP .*\npP .*\nsP .*\nPcP .*\nS .*\nLR "));
}

TEST(Traveltime, TakesAVelocityFileOrAModel) {
  const ScratchDir scratch;
  const auto layers = scratch.write("layers.txt", "0 5 2.5\n");
  const auto model = scratch.write(
      "model.toml", "name = 'm'\n[earth]\nvelocity = 'layers.txt'\ngroup_velocity_km_s.Lg = 2\n");
  EXPECT_THAT(run_traveltime({"--model", layers, "--phase", "S", "--distance-km", "3", "--depth", "4"}).out,
              ContainsRegex("S +2.000 "));
  EXPECT_THAT(run_traveltime({"--model", model, "--phase", "P,Lg", "--distance-km", "3"}).out,
              ContainsRegex("P +0.600 .*Lg +1.500 "));

  const Finished broken =
      run_traveltime({"--model", scratch.write("bad.txt", "0 5 2.5\n3 x 3\n"), "--distance", "1"});
  EXPECT_EQ(broken.status, 1);
  EXPECT_THAT(broken.err, HasSubstr("bad.txt:2:"));
}

TEST(EarthKeys, SurviveStorageWithTheirFiles) {
  const ScratchDir scratch;
  scratch.write("layers.txt", "0 5 2.5\n");
  scratch.write("tables/net.Lg", "n\n1\n0\n2\n0 10\n0\n300\n");
  const Model model = formats::read_model_file(scratch.write("model.toml", R"(name = "m"
    [earth]
    tables = "tables"
    water_depth_km = 3
    diffraction_ellipticity = true
    local = {velocity = "layers.txt", lat_deg = 37, lon_deg = -122, radius_km = 200})"));
  const EarthOptions stored = formats::parse_stored_model(formats::to_toml(model)).earth;
  EXPECT_EQ(stored, model.earth);
  EXPECT_EQ(stored.local.velocity.text, "0 5 2.5\n");
  const EarthModel earth(stored);
  EXPECT_NEAR(earth.arrival(*earth.find_phase("Lg"), 5, 10).time_s, 150, 1e-4);

  const Finished run =
      run_traveltime({"--distance", "1", "--model",
                      scratch.write("bad.toml", "name = 'm'\n[earth.local]\nvelocity = 'layers.txt'\n")});
  EXPECT_THAT(run.err, ContainsRegex("bad.toml:3.*needs lat_deg"));
}

TEST(Traveltime, AddsAnswersToCsvAndReadsItsOwnOutput) {
  const Finished run = run_traveltime({"--csv", "-"},
                                      "note,model,phase,distance_deg,depth_km,source_lat_deg,azimuth_deg\n"
                                      "\"up, straight\",iasp91,S,0,16.8,,\n"
                                      "far,,Pg,50,-1.5,10,20\n");
  EXPECT_EQ(run.out,
            "note,model,phase,distance_deg,depth_km,source_lat_deg,azimuth_deg,"
            "time_s,slowness_s_deg,dtdz_s_km,ellipticity_s,no_prediction\n"
            "\"up, straight\",iasp91,S,0,16.8,,,5,0,0.297619,,\n"
            "far,,Pg,50,-1.5,10,20,,,,,beyond the phase's last distance\n");
  EXPECT_EQ(run_traveltime({"--csv", "-"}, run.out).out, run.out);
}

TEST(Traveltime, NamesTheLineOfABadRow) {
  const auto error_of = [](std::string_view input) {
    const Finished run = run_traveltime({"--csv", "-"}, input);
    EXPECT_EQ(run.status, 1);
    return run.err;
  };
  EXPECT_THAT(error_of("phase,distance_deg\nP,10\nP,far\n"), HasSubstr("standard input:3:"));
  EXPECT_THAT(error_of("model,phase,distance_deg\nprem,P,10\n"), ContainsRegex(":2: the model .*prem"));
  EXPECT_THAT(error_of("phase,depth_km\nP,10\n"), HasSubstr("no column distance_deg"));
  EXPECT_THAT(error_of("phase,distance_deg,depth\nP,10,100\n"), HasSubstr("read from depth_km"));
  EXPECT_THAT(error_of("phase,distance_deg,depth_km\nP,10,-999\n"), HasSubstr(":2: depth_km must be"));
  EXPECT_THAT(error_of(""), HasSubstr("no header"));
}

TEST(Traveltime, RefusesAnIncompleteQuery) {
  EXPECT_EQ(run_traveltime({}).status, 2);
  EXPECT_EQ(run_traveltime({"--distance", "181"}).status, 2);
  EXPECT_EQ(run_traveltime({"--distance", "10", "--azimuth", "5"}).status, 2);
  EXPECT_EQ(run_traveltime({"--distance", "10", "--csv", "-"}).status, 2);
}

}  // namespace
}  // namespace relocd::test
