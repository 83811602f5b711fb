# shellcheck shell=bash
# The pages of the manual whose tables are made from the source.

# shellcheck disable=SC2034 # for the scripts that source this
reference_pages=(counters drivers limits probes senders twamp)

# reference_page BUILD NAME: prints docs/NAME.md as it should be. A page can ask for all that follows
# a marker, or for one table between two markers:
#
#   <!-- The rest of this page is made from the source by scripts/format. -->
#
#   <!-- Table TABLE is made from the source by scripts/format. -->
#   <!-- End of the table. -->
reference_page() {
	local program=$1/app/reference/reference line table=

	while IFS= read -r line; do
		[[ $line != '<!-- End of the table. -->' ]] || table=
		[[ -z $table ]] || continue
		printf '%s\n' "$line"
		case $line in
		'<!-- The rest of this page is made from the source'*)
			"$program" "$2"
			return
			;;
		'<!-- Table '*)
			read -r _ _ table _ <<<"$line"
			echo
			"$program" "$table" || return
			echo
			;;
		esac
	done <"docs/$2.md"
	# Without this check, scripts/format would cut off the rest of the page.
	if [[ -n $table ]]; then
		echo "docs/$2.md: table $table lacks the line '<!-- End of the table. -->'" >&2
		return 1
	fi
}
