# For bench/xcap: reads lines of "SERVER MEDIAN LEAST MOST", in which a peer is NAME-WORKERS and a median may be "failed".
# Prints them, and our multiples of each peer with its best number of workers.
$2 == "failed" { printf "%-34s %-11s requests failed\n", work, $1; next }
{ printf "%-34s %-11s %6d/s  (%d to %d)\n", work, $1, $2, $3, $4 }
split($1, peer, "-") == 1 { ours[++count] = $1; rate[$1] = $2; next }
$2 + 0 > best[peer[1]] { best[peer[1]] = $2 + 0; workers[peer[1]] = peer[2] }
END {
  for (name in workers) {
    printf "  %s is best with %d worker%s:", name, workers[name], workers[name] == 1 ? "" : "s"
    for (i = 1; i <= count; i++) printf " %s does %.2f times that%s", ours[i], rate[ours[i]] / best[name], i < count ? "," : "\n"
  }
}
