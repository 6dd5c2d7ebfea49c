#!/bin/sh
# The work that each crash interrupts: a unit that backs out, and then one that commits.
client=$1
read -r tag <tag.txt

"$client" add "alice-$tag" 5 "bob-$tag" -5
exec "$client" add "alice-$tag" 70 "bob-$tag" 30
