# A placement, for people.
def tenths: . * 10 | round / 10;
def padded($width): (. + " " * $width)[:[$width, length] | max];

"utility \(.utility | tenths); no placement can earn more than \(.bound | tenths)",
(.nodes[]
 | (.items | to_entries | map("\(.key) [\(.value | join(" "))]") | join(", ")) as $items
 | "\(.id | padded(8)) \("\(.used / 1e9 | tenths) GB" | padded(8)) \($items)")
