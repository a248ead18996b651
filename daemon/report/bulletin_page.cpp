#include "daemon/report/bulletin_page.hpp"

#include "daemon/report/findings.hpp"
#include "daemon/report/page.hpp"
#include "daemon/report/words.hpp"

namespace relocd::report {
namespace {

constexpr std::string_view kBulletinRoot = "./";

Markup bulletin_form(const QueryFields& fields) {
  const auto value_of = [&](const std::string& name) { return fields.contains(name) ? fields.at(name) : ""; };
  Markup options;
  for (const auto& [value, text] : {std::pair{"", "all events"},
                                    {"site", "may be at a site"},
                                    {"surface", "may be at the surface"},
                                    {"located", "located"},
                                    {"failed", "not located"}}) {
    options.add(R"(<option value="{}"{}>{}</option>)", value, value_of("show") == value ? " selected" : "",
                text);
  }
  Markup form = markup(R"(<label>Show<select name="show">{}</select></label>)", options);
  const auto input = [&](const char* name, const char* label, const char* example) {
    form.add(R"(<label>{}<input name="{}" value="{}" placeholder="{}"></label>)", label, name, value_of(name),
             example);
  };
  input("search", "Name, evid or orid", "");
  input("site", "May be at the site", "its name");
  input("near", "Near", "lat,lon,km");
  input("since", "Since, UTC", "yyyy-mm-dd");
  input("until", "Before, UTC", "yyyy-mm-dd");
  input("min_depth", "Least depth, km", "");
  input("max_depth", "Greatest depth, km", "");
  return markup("<h1>Bulletin</h1>\n<form action=\"./\">{}<button>Filter</button></form>\n", form);
}

Markup marked_if_possible(const std::string& text, std::optional<double> index, double confidence) {
  return standing_of(index, confidence) == Standing::possible ? markup("<mark>{}</mark>", text) : text;
}

Markup bulletin_table(const std::vector<BulletinEntry>& entries) {
  using Holds = Table::Holds;
  Table table({{"Time, UTC", Holds::words},
               {"Event", Holds::prose},
               {"Best site (index)", Holds::words},
               {"Surface index"},
               {"Epicentre", Holds::words},
               {"Depth, km"},
               {"Ellipse", Holds::words},
               {"ndef"}});
  for (const BulletinEntry& entry : entries) {
    const std::string time = entry.time_s ? time_text(entry.time_s, 1) : "no time";
    std::string event =
        entry.evid ? std::to_string(*entry.evid) : fmt::format("origin {}", entry.position.input_orid);
    if (!entry.name.empty()) event += " " + entry.name;
    if (entry.failure) event += " · not located: " + *entry.failure;
    const std::string site =
        entry.site_index ? fmt::format("{} ({})", entry.site, index_text(entry.site_index)) : entry.site;
    table.add_row(
        {origin_link(entry.orid, time, kBulletinRoot), event,
         marked_if_possible(site, entry.site_index, entry.confidence),
         marked_if_possible(index_text(entry.surface_index), entry.surface_index, entry.confidence),
         place_text(entry.epicentre, 3), (entry.depth_held ? "held at " : "") + fixed(entry.depth_km, 1),
         ellipse_text(entry.ellipse), fixed(entry.defining_phases, 0)},
        entry.failure ? "unused" : "");
  }
  return table.html(Table::Narrow::wraps);
}

}  // namespace

std::string bulletin_page(const BulletinListing& listing, const QueryFields& fields) {
  Markup body = bulletin_form(fields);
  if (listing.sites_pending) {
    body.add(
        R"(<ul class="cautions"><li>Sites have been edited, and some indices are still missing.</li></ul>)");
  }
  if (listing.entries.empty()) {
    body.add("<p>{}</p>", fields.empty() ? "The bulletin is empty." : "No event matches.");
    return whole_page("Bulletin", body, kBulletinRoot);
  }
  body.add(
      "<p class=\"note\">{}{}, latest first. A <mark>marked</mark> site or surface lies inside the event's "
      "region. An event that was not located shows its input origin.</p>\n{}",
      counted(std::ssize(listing.entries), "event"), listing.more ? " on this page" : "",
      bulletin_table(listing.entries));
  if (listing.more) {
    QueryFields next = fields;
    const BulletinPosition& last = listing.entries.back().position;
    next["after"] = fmt::format("{},{}", last.time_s, last.input_orid);
    body.add(R"(<p class="paging"><a rel="next" href="./?{}">Earlier events</a></p>)", format_query(next));
  }
  return whole_page("Bulletin", body, kBulletinRoot);
}

std::string refused_bulletin_page(std::string_view reason, const QueryFields& fields) {
  return whole_page("Bulletin", bulletin_form(fields).add(R"(<ul class="cautions"><li>{}</li></ul>)", reason),
                    kBulletinRoot);
}

}  // namespace relocd::report
