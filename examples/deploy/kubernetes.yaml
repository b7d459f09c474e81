# Two replicas of the proxy on one Redis. docs/guides/operations.md has the steps. Before you apply this:
#   - set the image, the upstream and the trusted proxies below, and
#   - make the secret:
#       password=$(openssl rand -hex 24)
#       kubectl create secret generic credence --from-literal=admin-token=$(openssl rand -hex 24) \
#         --from-literal=redis-password=$password --from-literal=redis-url=redis://:$password@credence-redis:6379
apiVersion: v1
kind: ConfigMap
metadata:
  name: credence
data:
  # An edit reaches the running pods within a minute or so. [store], [serve] and the doors need a rollout.
  credence.toml: |
    [thresholds]
    observe_only = true    # to enforce, set it to false

    [[plugin]]
    ref = "web"
    path = "builtin:web"

    [[plugin]]
    ref = "traffic"
    path = "builtin:traffic"

    [store]
    url = { env = "REDIS_URL" }

    [serve]
    workers = 1
    drain_delay_ms = 10000      # goes on serving while the cluster takes the pod out of the Service
    drain_timeout_ms = 20000    # and then lets requests finish

    [proxy]
    listen = "0.0.0.0:8080"
    upstream = "http://app:3000"

    [client_ip]
    trusted_proxies = ["10.0.0.0/8"]    # your ingress's addresses

    [admin]
    listen = "0.0.0.0:8090"    # for the probes. Every other call needs the token
    persist = true
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: credence
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app: credence }
  template:
    metadata:
      labels: { app: credence }
    spec:
      terminationGracePeriodSeconds: 40 # longer than the two drain times together
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: credence }
      containers:
        - name: credence
          image: registry.example/credence:0.1.0
          ports:
            - { name: http, containerPort: 8080 }
            - { name: admin, containerPort: 8090 }
          env:
            - name: CREDENCE_ADMIN_TOKEN
              valueFrom:
                secretKeyRef: { name: credence, key: admin-token }
            - name: REDIS_URL
              valueFrom:
                secretKeyRef: { name: credence, key: redis-url }
          startupProbe:
            httpGet: { path: /health, port: admin }
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /ready, port: admin }
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: { path: /health, port: admin }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: { cpu: "1", memory: 512Mi }
            limits: { memory: 1Gi } # a new plugin takes more while it is translated
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/credence, readOnly: true }
            - { name: scratch, mountPath: /var/lib/credence }
      volumes:
        - name: config
          configMap: { name: credence }
        - name: scratch
          emptyDir: { sizeLimit: 2Gi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: credence
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: credence }
---
# Point your ingress here. The admin port is left out: reach it with `kubectl port-forward deploy/credence 8090`.
apiVersion: v1
kind: Service
metadata:
  name: credence
spec:
  selector: { app: credence }
  ports:
    - { name: http, port: 80, targetPort: http }
---
# One Redis is enough to start with. While it is down, running pods go on judging without state, and new ones are not ready.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: credence-redis
spec:
  serviceName: credence-redis
  selector:
    matchLabels: { app: credence-redis }
  template:
    metadata:
      labels: { app: credence-redis }
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        fsGroup: 999
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: redis
          image: docker.io/library/redis:7.4
          args: [--appendonly, "yes", --maxmemory, 512mb, --maxmemory-policy, noeviction, --requirepass, $(PASSWORD)]
          env:
            - name: PASSWORD
              valueFrom:
                secretKeyRef: { name: credence, key: redis-password }
          ports:
            - { name: redis, containerPort: 6379 }
          readinessProbe:
            tcpSocket: { port: redis }
          resources:
            requests: { cpu: 250m, memory: 768Mi }
            limits: { memory: 1Gi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 2Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: credence-redis
spec:
  selector: { app: credence-redis }
  ports:
    - { name: redis, port: 6379, targetPort: redis }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: credence-redis
spec:
  podSelector:
    matchLabels: { app: credence-redis }
  ingress:
    - from:
        - podSelector:
            matchLabels: { app: credence }
