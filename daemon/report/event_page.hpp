#pragma once

#include <string>

#include "daemon/report/event_report.hpp"
#include "daemon/report/page.hpp"

namespace relocd::report {

/// One HTML document that holds all its figures.
std::string event_page(const EventReport& report, SiteRoot root = std::nullopt);

}  // namespace relocd::report
