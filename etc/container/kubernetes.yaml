# An example for the image of the Dockerfile beside it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: scoped-example
spec:
  replicas: 2
  selector:
    matchLabels:
      app: scoped-example
  template:
    metadata:
      labels:
        app: scoped-example
    spec:
      # Keep the root's `deadline` below this, less the time of any preStop hook.
      terminationGracePeriodSeconds: 30
      containers:
        - name: tree
          image: scoped-example
          imagePullPolicy: IfNotPresent
          ports:
            - containerPort: 8000
          readinessProbe:
            httpGet:
              path: /health
              port: 9001
            periodSeconds: 5
          # scoped restarts the services, so this only asks whether scoped itself answers.
          livenessProbe:
            exec:
              command: [scopectl, status]
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: tmp
          emptyDir: {}
