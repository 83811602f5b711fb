# shellcheck shell=bash
# The pages of the manual whose tables are made from the source.

# shellcheck disable=SC2034 # for the scripts that source this
reference_pages=(counters probes senders)

# reference_page BUILD NAME: prints docs/NAME.md as it should be.
reference_page() {
	sed '/^<!-- The rest of this page is made from the source/q' "docs/$2.md"
	"$1/app/reference/reference" "$2"
}
