// A worker that ticks each second. A hidden tab's own timers may run only once a minute, which
// would keep an alarm out of its title.
setInterval(() => postMessage(null), 1000);
