// A system may serve several towns, which would be specks on a map of them all.

const APART_KM = 5; // a town's stations each lie within this of another
const KM_A_DEGREE = 111.2;

function kmApart([lat, lon], [otherLat, otherLon]) {
  return KM_A_DEGREE * Math.hypot(lat - otherLat, (lon - otherLon) * Math.cos(lat * Math.PI / 180));
}

const nearestTo = (place, stations) =>
  stations.reduce((best, station) => (kmApart(place, station.at) < kmApart(place, best.at) ? station : best));

function clustersOf(stations) {
  const [clusters, left] = [[], new Set(stations)];
  for (const first of left) {
    const cluster = [first];
    left.delete(first);
    for (const member of cluster) {
      for (const station of left) {
        if (kmApart(member.at, station.at) <= APART_KM && left.delete(station)) cluster.push(station);
      }
    }
    clusters.push(cluster);
  }
  return clusters;
}

/** The group that most of its stations are in, if no other town shares it; else its most central station. */
function nameOf(cluster, bounds, everyStation) {
  const count = (stations, group) => stations.filter((station) => station.group === group).length;
  const isItsOwn = (group) => group && count(cluster, group) > cluster.length / 2 && count(cluster, group) === count(everyStation, group);
  const { lat, lng } = bounds.getCenter();
  return [...new Set(cluster.map((station) => station.group))].find(isItsOwn) ?? `Around ${nearestTo([lat, lng], cluster).name}`;
}

/** The towns, largest first. A station that stands alone is none. */
export function townsOf(stations) {
  const clusters = clustersOf(stations).filter((cluster) => cluster.length > 1).sort((a, b) => b.length - a.length);
  return clusters.map((cluster) => {
    const bounds = L.latLngBounds(cluster.map((station) => station.at));
    return { bounds, name: nameOf(cluster, bounds, clusters.flat()) };
  });
}

/** The town that holds most of the places, or null if they all lie outside towns. Without places, the largest. */
export function townOf(places, towns) {
  const held = (town) => places.filter((place) => town.bounds.contains(place)).length;
  const best = towns.reduce((one, other) => (held(other) > held(one) ? other : one));
  return held(best) || !places.length ? best : null;
}
